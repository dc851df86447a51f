"""Starts a run on a Refinery worker and waits for it, as a task of Airflow would.

Usage: python run_model.py <model> <run id>
"""

from __future__ import annotations

import asyncio
import json
import os
import sys
from datetime import timedelta
from typing import Any

from temporalio.client import Client, WorkflowFailureError
from temporalio.common import WorkflowIDConflictPolicy
from temporalio.envconfig import ClientConfig
from temporalio.exceptions import ApplicationError


async def run_model(model: str, run_id: str, settings: dict[str, Any] | None = None) -> dict[str, Any]:
    """Returns the run's result, or raises with the reason why it failed."""
    # This reads TEMPORAL_ADDRESS and the other variables that Refinery's commands read.
    client = await Client.connect(**ClientConfig.load_client_connect_config())
    try:
        result: dict[str, Any] = await client.execute_workflow(
            "buildRefinedLayer",
            {**(settings or {}), "model": model},
            id=f"refinery-{model}-{run_id}",
            # A task that is tried again waits for the run that its last try started.
            id_conflict_policy=WorkflowIDConflictPolicy.USE_EXISTING,
            task_queue=os.environ.get("REFINERY_TASK_QUEUE", "refinery"),
            execution_timeout=timedelta(minutes=60),
        )
    except WorkflowFailureError as failure:
        # A failed run carries its result as the first detail. A cancelled or timed-out one has none.
        if isinstance(failure.cause, ApplicationError) and failure.cause.details:
            raise RuntimeError(failure.cause.details[0]["error"]["message"]) from None
        raise
    return result


if __name__ == "__main__":
    print(json.dumps(asyncio.run(run_model(sys.argv[1], sys.argv[2]))))
