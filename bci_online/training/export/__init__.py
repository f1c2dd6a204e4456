"""Converting fitted scikit-learn estimators to arrays that give the same results live."""
