"""The four examples of Quecedo and Segurado, on Chebyshev collocation with general boundaries."""
