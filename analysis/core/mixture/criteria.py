"""Criteria for the number of types, and how sharp a classification is."""

from math import lgamma, log

import numpy as np
from scipy.special import entr

from analysis.core.mixture.component import Floats


def information_criterion(
    log_likelihood: float, coefficients: Floats, subjects: int, mean: Floats, sd: Floats
) -> float:
    """El-Gamal and Grether's log posterior at the EC estimates (1996, section 5). Higher is better.

    The prior is normal on each coefficient, 1/2^k on k types, and equal over the k^n/k! classifications.
    """
    types = len(coefficients)
    log_prior = float((-(((coefficients - mean) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))).sum())
    return log_likelihood + log_prior - types * log(2) - (subjects * log(types) - lgamma(types + 1))


def bic(log_likelihood: float, free_parameters: int, observations: int) -> float:
    """Schwarz's criterion. Lower is better."""
    return -2 * log_likelihood + free_parameters * log(observations)


def icl(bic_value: float, posterior: Floats) -> float:
    """BIC with each subject in their likeliest type (Biernacki, Celeux and Govaert 2000). Lower is better."""
    return bic_value - 2 * float(np.log(posterior.max(axis=1)).sum())


def average_normalised_entropy(posterior: Floats) -> float:
    """The ANE of section 4: 0 if every subject's type is certain, 1 if nothing is known."""
    subjects, types = posterior.shape
    return float(entr(posterior).sum() / subjects / log(types)) if types > 1 else 0.0
