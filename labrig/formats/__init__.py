"""Reading and writing the files of other programs. Import the module that you need."""
