# In step with the dependencies in pyproject.toml; a test compares them.
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.11
  - biom-format>=2.1.16
  - charset-normalizer>=3.4
  - filelock>=3.30
  - fonttools>=4.50
  - h5py>=3.11
  - jinja2>=3.1
  - jsonschema>=4.18
  - llvmlite>=0.44
  - markupsafe>=2.1
  - matplotlib-base>=3.9
  - numba>=0.61,<0.69
  - numpy>=2.2
  - openpyxl>=3.1
  - pandas>=2.2.2
  - pygments>=2.17
  - pyyaml>=6.0
  - rdata>=1.1,<2
  - scikit-bio>=0.7.4
  - scikit-learn>=1.6
  - scipy>=1.15
  - snakemake-minimal>=9.27,<9.28
  - statsmodels>=0.14.4
  - threadpoolctl>=3.5
  - tqdm>=4.66
