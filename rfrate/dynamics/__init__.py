"""What a stochastic differential equation is: parameters, transitions and simulation."""
