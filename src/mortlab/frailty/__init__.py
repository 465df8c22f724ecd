"""Spreeuw, Nielsen and Jarner (2013): the SAINT frailty model and its visual test.

| in the paper | here |
| --- | --- |
| Section 3: the baseline (3), and the mean frailty of survivors | `FrailtyLaw` |
| Section 2.3: the discrete log-likelihood; Table 1 | `fit_frailty`; for many, `fit_frailties` |
| Equation (2), with the kernel (4); Figures 1–7 | `transformed_density` |
| Table 2 | `TransformedDensity.crossings` |
| Section 4.1: cross-validation and Do-validation | `select_bandwidth` |
| Section 4.2: what a model means for an annuity | `annuity`, `compare_annuities` |
"""

from mortlab.frailty.annuities import annuity, compare_annuities
from mortlab.frailty.batch import FrailtyFits, fit_frailties
from mortlab.frailty.density import TransformedDensity, transformed_density
from mortlab.frailty.density_bandwidth import BandwidthChoice, select_bandwidth
from mortlab.frailty.fit import fit_frailty
from mortlab.frailty.law import FRAILTIES, FrailtyLaw
from mortlab.frailty.result import FrailtyFit

__all__ = [
    "FRAILTIES",
    "BandwidthChoice",
    "FrailtyFit",
    "FrailtyFits",
    "FrailtyLaw",
    "TransformedDensity",
    "annuity",
    "compare_annuities",
    "fit_frailties",
    "fit_frailty",
    "select_bandwidth",
    "transformed_density",
]
