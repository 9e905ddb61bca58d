"""Training the predictors of FM patches, which needs torch."""
