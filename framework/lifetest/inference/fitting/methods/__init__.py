"""Fits by an author's own method.

caller.py calls the method, and answers.py checks what it returns. implied.py finds any parameters
that it left to follow from other quantities. method_estimates.py and method_fits.py present the
answers as `Estimates` and `Fits`, like those of any estimator. stored.py reads them back.
"""

__all__: list[str] = []
