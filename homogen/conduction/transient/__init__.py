"""Problems in time: capacity × ∂T/∂t = ∇·(k∇T) + source."""
