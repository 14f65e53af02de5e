"""Estimating the parameters of a family, from data or from what an expert says.

Everything here works on many parameter values at once: a parameter is an array that broadcasts
against the observations, which run along the last axis.
"""
