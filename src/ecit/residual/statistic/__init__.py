"""From the residuals of x and of y to a p-value and an effect. May import columns, ranks and regression."""
