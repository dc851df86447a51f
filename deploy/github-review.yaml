# Copy this to .github/workflows/review.yaml in your project. Refinery's docs/how-to/environments.md explains it.
name: Review

on:
  pull_request:
    types: [opened, synchronize, reopened, labeled, unlabeled]

permissions:
  contents: read
  id-token: write # to take the read-only role

concurrency:
  group: review-${{ github.event.pull_request.number }}
  cancel-in-progress: true

jobs:
  preview:
    # GitHub gives a fork no token for the role.
    if: github.event.pull_request.head.repo.full_name == github.repository
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: npm ci
      - uses: aws-actions/configure-aws-credentials@v4
        with:
          role-to-assume: ${{ vars.REVIEWER_ROLE }}
          aws-region: ${{ vars.AWS_REGION }}
      - name: Preview the change on production's data
        env:
          STAGE: production # read by refinery.config.ts
          IS_REFACTORING: ${{ contains(github.event.pull_request.labels.*.name, 'refactoring') }}
          MAY_BREAK: ${{ contains(github.event.pull_request.labels.*.name, 'breaking') }}
        run: |
          gate=(--fail-on breaking)
          if [ "$MAY_BREAK" = true ]; then gate=(); fi
          if [ "$IS_REFACTORING" = true ]; then gate=(--fail-on "change,breaking"); fi
          npx --no -- refinery run --all --preview --pinned --format markdown "${gate[@]}" >> "$GITHUB_STEP_SUMMARY"
