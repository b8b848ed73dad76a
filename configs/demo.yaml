# A two-minute tour on simulated EEG; needs no data.
data:
  corpus: simulated
  windows: {length_s: 4, overlap: 0.5, random_crop: true}
  transform:
    - {class_path: CWT, init_args: {size: [32, 64], min_hz: 0.7}}
    - LogScale
    - {class_path: Standardize, init_args: {per_row: true}}
  augment: [RandomGain, RandomSign]
model:
  network: Ensemble
baselines:
  band_power_forest: band_power_forest
trainer:
  max_epochs: 20
