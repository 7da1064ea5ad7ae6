# For conda and for Binder. The versions are those of requirements.txt.
name: keybudget
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --extra-index-url https://download.pytorch.org/whl/cpu
      - -r requirements.txt
      - -e .
