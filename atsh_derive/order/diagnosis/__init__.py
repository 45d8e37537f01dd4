"""Why a tableau falls short of an order.

failures     the conditions that it fails
entries      a misprint in one entry
shared       a misprint in a value that several entries share
poles        a misprint that gives an entry a pole at ν = 0
"""
