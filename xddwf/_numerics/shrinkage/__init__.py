"""Wavelet shrinkage of the curve.

smoothers       the entry: the pilot, two Wiener smoothers and a low-pass filter
lattice         the ratios on an even lattice, where a gap is a run of slots of no weight
mixture         the weighted average of the three smoothers
regions         the wide local means on which choices rest
constants       the fitted constants
haar            the kernel of the pilot and the Haar smoother
haar_levels     one level of its transform
smooth_wavelet  the kernel of the other two smoothers
filter_bank     its transform
pyramid         the decimated grids of coarse levels
"""
