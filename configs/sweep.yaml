# A Weights & Biases sweep, not a recipe: wandb sweep --project seizurenet configs/sweep.yaml
# Change the recipe, and add --data.root, --folds or --seeds, under `command`.
method: bayes
metric: {name: best_val_loss, goal: minimize}
early_terminate: {type: hyperband, min_iter: 3}
parameters:
  model.learning_rate: {distribution: log_uniform_values, min: 0.0003, max: 0.02}
  model.weight_decay: {distribution: log_uniform_values, min: 0.001, max: 0.3}
  model.network.width: {values: [8, 16, 32]}
command: [seizurenet, run, bonn, --test, "false", --wandb, seizurenet, "${args}"]
