"""What it takes to open the state of earlier releases. State that this release wrote needs none of it."""
