"""What a forecaster may be given besides its orders: terms known in advance, and a prior."""
