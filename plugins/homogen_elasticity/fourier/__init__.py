"""The Fourier schemes for periodic cells."""
