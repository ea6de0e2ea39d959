"""Reading and writing files, one form a module. Readers run nothing that they read, and fail only with InputError."""
