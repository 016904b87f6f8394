"""The Gaussian affine term structure model (Ang and Piazzesi 2003; Bork 2010, chapter 3).

    X_t = Phi X_t-1 + Sigma eps_t        r_t = delta_0 + delta_1' X_t
    lambda_t = lambda_0 + lambda_1 X_t   the prices of the risks eps

X holds the centred macro variables and their lags, then the latent states. Rates are in percent a
year, and time is in periods.
"""
