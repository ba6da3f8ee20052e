"""`python -m vertexmodel` runs the command line."""

from vertexmodel.cli import main

if __name__ == "__main__":
    main()
