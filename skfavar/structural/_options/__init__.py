"""Options that change how a scheme identifies its shocks."""
