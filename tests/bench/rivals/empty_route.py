"""empty_route.py PORT: FastAPI on uvicorn, doing nothing."""

import sys

import uvicorn
from fastapi import FastAPI

app = FastAPI()


@app.get("/v1/objects/{name}")
async def nothing():
    return {}


uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]), log_level="error", access_log=False)
