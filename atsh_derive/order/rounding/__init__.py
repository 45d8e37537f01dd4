"""The order conditions of a tableau whose numbers may be rounded.

reading      how far each printed number may be off
series       the entries as Taylor series in ν, with a ball for each coefficient
residuals    r(t) in those balls, and the orders that they bear out
joint        whether one set of rounding errors explains all the residuals
"""
