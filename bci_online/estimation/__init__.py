"""What the scikit-learn classifiers of all paradigms share. Each one is in its paradigm's folder."""
