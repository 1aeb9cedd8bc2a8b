"""A file or a frame in, named columns of numbers out; and writing files safely. No statistics."""
