"""Prefect's API for a server that is thrown away: its own routes for flows and their runs, and no more.

The rest of it, and the services behind it, would take longer to start than a small run takes.
"""

import base64
import contextlib
import hmac
from collections.abc import AsyncIterator

from fastapi import Depends, FastAPI, HTTPException, Request
from prefect.server.api import admin, csrf_token, flow_runs, flows, root
from prefect.server.database import provide_database_interface
from prefect.server.utilities.server import PrefectRouter
from sqlalchemy import text
from sqlalchemy.orm import configure_mappers


def create_app(auth: str) -> FastAPI:
    expected = b"Basic " + base64.b64encode(auth.encode())

    async def check_password(request: Request) -> None:
        if not hmac.compare_digest(request.headers.get("Authorization", "").encode(), expected):
            raise HTTPException(401, "Unauthorized")

    @contextlib.asynccontextmanager
    async def connected(_: FastAPI) -> AsyncIterator[None]:
        configure_mappers()
        async with provide_database_interface().session_context() as session:
            await session.execute(text("select 1"))
        yield

    # A change of state imports all the other routes, which need not be built.
    PrefectRouter.add_api_route = lambda *_, **__: None  # type: ignore[method-assign]
    app = FastAPI(lifespan=connected, openapi_url=None)
    app.get("/api/health")(lambda: True)
    for routes in (flow_runs, flows, admin, csrf_token, root):
        app.include_router(routes.router, prefix="/api", dependencies=[Depends(check_password)])
    return app
