"""The building model, the building stock, and the heat demand that follows from them."""
