# The five Bonn sets: networks on the scalogram, waveform and statistics, beside a forest.
data:
  corpus: bonn
  # 1458 samples that overlap by 486.
  windows: {samples: 1458, overlap: 0.3333, random_crop: true}
  transform:
    - {class_path: CWT, init_args: {size: [32, 64], min_hz: 0.7}}
    - LogScale
    - {class_path: Standardize, init_args: {per_row: true}}
  shares: {val: 0.1}
  loading: {windows_per_epoch: 11200}
model:
  network: Ensemble
  learning_rate: 0.006
# 40 validation recordings cannot tell epochs apart, and the last is the best on average.
selection: {monitor: null}
baselines:
  band_power_forest: band_power_forest
trainer:
  max_epochs: 10
