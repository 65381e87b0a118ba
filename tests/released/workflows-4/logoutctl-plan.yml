# Written by logoutctl init, and refreshed by init --upgrade unless you edit it. Checksum: fcab18fdb52c89ad
# Plans what a pull request changes, with read-only credentials, and keeps the plan in a comment.
name: logoutctl plan

on:
  pull_request:
  merge_group:

permissions: {}

concurrency:
  group: logoutctl-plan-${{ github.ref }} # Each pull request and each entry of a merge queue has its own.
  cancel-in-progress: true

jobs:
  environments:
    name: List environments
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: read
      pull-requests: write # to withdraw earlier plans where no plan job follows
    outputs:
      names: ${{ steps.list.outputs.environments }}
      touched: ${{ steps.list.outputs.touched }}
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - id: list
        uses: acme/logoutctl/.github/actions/logoutctl@v1
        with:
          command: environments
          directory: .

  plan:
    name: Plan ${{ matrix.environment }}
    needs: environments
    if: needs.environments.outputs.touched != 'false'
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        environment: ${{ fromJSON(needs.environments.outputs.names) }}
    environment: ${{ matrix.environment || 'default' }}-read
    permissions:
      contents: read
      pull-requests: write # to read approvals and to comment
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - uses: acme/logoutctl/.github/actions/logoutctl@v1
        with:
          command: plan
          directory: .
          require-tenant: true
          environment: ${{ matrix.environment }}
          domain: ${{ vars.AUTH0_DOMAIN }}
          audience: ${{ vars.AUTH0_AUDIENCE }}
          client-id: ${{ secrets.AUTH0_READ_CLIENT_ID }}
          client-secret: ${{ secrets.AUTH0_READ_CLIENT_SECRET }}
          signing-key: ${{ secrets.AUTH0_READ_SIGNING_KEY }}

  result:
    name: logoutctl plan result # The check to require. It stays the same when environments come and go.
    if: always() # GitHub counts a skipped check as passed.
    needs: [environments, plan]
    runs-on: ubuntu-latest
    timeout-minutes: 5
    steps:
      - env:
          RESULT: ${{ needs.plan.result }}
          TOUCHED: ${{ needs.environments.outputs.touched }}
        run: test "$RESULT" = success || test "$TOUCHED" = false
