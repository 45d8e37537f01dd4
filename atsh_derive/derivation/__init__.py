"""Methods from recipes: exactly, by adapting a classical method, or by numerical search."""
