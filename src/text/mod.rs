//! Text files as people save them, and files written atomically.
