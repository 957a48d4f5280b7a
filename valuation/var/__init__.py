"""Historical shocks to curves, and the estimators of VaR and ES."""
