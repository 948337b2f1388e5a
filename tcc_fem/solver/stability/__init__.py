"""Thermoelastic stability: whether a ripple in the pressure of a sliding joint grows, and above which speed.

`watch` picks the states to examine, `linearised` gathers one on the first rank, `waves` splits it into waves round
the axis, `reduced` finds the critical speed of one wave, and `search` the least of all.
"""
