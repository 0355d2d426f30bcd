"""Many runs of one scenario: stability maps, convergence studies and ensembles of seeds."""
