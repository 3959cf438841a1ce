"""The mathematics of fitting, as functions of arrays. The stages in `decoding` call them."""
