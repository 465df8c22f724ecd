# The pinned environment for conda users. Create it from the top of the checkout.
name: mortlab
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[test]
