# TCCSETTLE_INPUTS and TCCSETTLE_STORE name the folders. They default to ./inputs and ./store.
load_from:
  - python_module:
      module_name: pipelines.location
      location_name: tccsettle
