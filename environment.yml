# In a clone: `conda env create -f environment.yml`, then `conda activate mselib`.
name: mselib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - arviz-stats>=0.8
  - beautifulsoup4>=4.12
  - distributed>=2025.1
  - filelock>=3.16
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - matplotlib-base>=3.10
  - nbconvert>=7.16.6
  - netcdf4>=1.7.2
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - papermill>=2.6
  - pooch>=1.8
  - pydantic>=2.10
  - pymoo>=0.6.2
  - python-docx>=1.1
  - pyyaml>=6.0.1
  - rich>=13.8
  - scipy>=1.14
  - seaborn>=0.13.2
  - threadpoolctl>=3.5
  - typer>=0.19
  - voila>=0.5.13
  - xarray>=2025.10.1
  - pip
  - pip:
      - --editable .[conditioning]  # JAX comes from pip, which has it for Windows too
