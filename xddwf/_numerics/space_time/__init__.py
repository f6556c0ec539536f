"""``noise_from="neighbors"``: smoothing a grid over space and time together.

method        the entry: smooths each window, and averages those that hold a cell
field         the readings of a block
window        those of one window, on a common scale and without gaps
window_noise  the window's h, from the differences between its cells
departures    the window's mean, how far each cell lies from it, and the noise in that
window_fit    the steps that smooth one window
eigenbasis    their shrinkage, in the eigenvectors of the window's graph
edges         their bilateral filter
constants     the fitted constants
"""
