"""The one-step dynamic factor model of a standardised panel.

    y_it = lambda_i' f_t + e_it         e_it = rho_i e_i,t-1 + v_it,   Var(v_it) = R_i
    f_t  = A_1 f_t-1 + ... + A_p f_t-p + u_t,                          Var(u_t) = Q

The r latent factors come first in f, then the m observed ones. A monthly series is y itself, and a
quarterly one a weighted sum of it. Here a panel Z holds the N other series, then the observed.
"""
