"""Run several futures from a state that a replay visited, and measure how far they diverge.

The state is a *branch point*, and each future from it has a seed of its own. A future's *free arm*
runs undisturbed. For C5 it also has a *constrained arm*, in which the world is cut into regions
until the step of *release*. A *horizon* is the number of steps over which futures are compared, and
an *offset* is a number of steps since the branch point. A state's *branch energy* is the ΔH of the
window around it, averaged over lags.
"""
