! A pendulum, y'' = -w^2 sin y, as a perturbed oscillator.
!
!     atsh-derive generate atsh5-6 --lang fortran -o atsh5_6.f90
!     gfortran -std=f2008 -O2 atsh5_6.f90 pendulum.f90 -o pendulum

module pendulum_model
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none

contains

  subroutine g(x, y, out, data, status)
    real(dp), intent(in) :: x, y(:)
    real(dp), intent(out) :: out(:)
    class(*), intent(inout) :: data
    integer, intent(out) :: status

    out = 0 * x  ! a driving force would go here
    status = 1
    select type (omega => data)
    type is (real(dp))
      out = out + omega**2 * (y - sin(y))
      status = 0
    end select
  end subroutine g
end module pendulum_model

program pendulum
  use atsh5_6_integrator, only: integrate, run_report, status_message, status_ok
  use pendulum_model, only: dp, g
  implicit none
  integer, parameter :: steps = 400
  real(dp) :: omega = 2
  real(dp), allocatable :: y(:, :), dy(:, :)
  type(run_report) :: report
  integer :: status

  call integrate(g, omega, 0.0_dp, 10.0_dp, steps, [0.5_dp], [0.0_dp], [omega], &
      y, dy, status, report)
  if (status /= status_ok) then
    print *, "x =", report%x, status_message(status)
    error stop
  end if
  print "(2(a, f11.8), a, i0, a)", "y = ", y(1, steps), ", dy = ", dy(1, steps), &
      " after ", report%nfev, " evaluations"
end program pendulum
