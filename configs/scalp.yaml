# The ready-made model `scalp`. Give --data.root, with the corpora that docs/scalp.md lists.
data:
  corpora:
    chbmit: {weight: 1.2, val: 0, test: 0.1}
    onsets: {weight: 0.3, val: 0, test: 0.1}
    tasks: {weight: 1.5, val: 0.2, test: 0.1}
    rest: {val: 0.2, test: 0.1}
    headset: {val: 0.2, test: 0.1}
    siena: {role: val}
  any_channels: true
  # Up to 40 Hz, which leaves out the mains.
  preprocessing: {montage: neighbours, sampling_rate: 128, bandpass_hz: [0.5, 40]}
  windows: {length_s: 1}
  crops: {length_s: 40}
  transform: [RhythmSpectrogram]
  augment: [SimulatedSeizures, SimulatedArtefacts, SimulatedEquipment]
  batch_size: 8
  # Crops. Raise it for a full corpus.
  loading: {windows_per_epoch: 4000, same_steps: true, val_windows: auto}
model:
  class_path: seizurenet.tasks.ContextDetector
  init_args:
    network: ContextNet
    learning_rate: 0.004
    label_smoothing: 0.01
    max_smoothing_s: 60
    false_alarms_per_day: 12
    # From a run with headset left out. The validation data here is too short and too familiar,
    # and asks for a threshold that is too low for other equipment.
    rule: {threshold: 0.75, smoothing_s: 15}
baselines:
  boosted_trees: boosted_trees
selection: {monitor: null, patience: null}
trainer:
  max_epochs: 13
  gradient_clip_val: 1.0
