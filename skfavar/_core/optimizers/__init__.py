"""Three kinds of problem, and a method for each.

``anderson`` speeds up a fixed point that has no objective. ``bfgs`` maximises over a few dozen free
parameters, whose Hessian is cheap. ``limited_memory`` takes thousands, with bounds.
"""
