"""A stand-in for the parts of GitHub's REST API that logoutctl uses, after GitHub's documentation."""

from itertools import count

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.routing import Route

REPOSITORY = "acme/logout"
BOT = "github-actions[bot]"
LOGINS = {"workflow-token": BOT, "read-only-token": BOT, "personal-token": "acme-robot"}


class FakeGitHub:
    def __init__(self):
        self.pulls, self.comments = {}, []
        self.history = {}  # The files that each commit of the default branch changed, oldest first.
        self._ids = count(1)
        prefix = f"/repos/{REPOSITORY}"
        self.app = Starlette(
            routes=[
                Route("/api/v3/user", self._user),
                Route(f"/api/v3{prefix}/compare/{{sha}}...main", self._compare),
                Route(f"/api/v3{prefix}/pulls/{{number:int}}", self._pull),
                Route(f"/api/v3{prefix}/commits/{{sha}}/pulls", self._pulls_of_commit),
                Route(
                    f"/api/v3{prefix}/issues/{{number:int}}/comments", self._comments, methods=["GET", "POST"]
                ),
                Route(f"/api/v3{prefix}/issues/comments/{{id:int}}", self._update, methods=["PATCH"]),
            ]
        )

    def push(self, number, sha, repository=REPOSITORY):
        head = {"ref": "topic", "sha": sha, "repo": {"full_name": repository}}
        self.pulls[number] = {
            "number": number,
            "state": "open",
            "merged_at": None,
            "head": head,
            "base": {"ref": "main", "sha": "0" * 40},
        }

    def merge(self, number, sha):
        self.pulls[number] |= {
            "state": "closed",
            "merged_at": "2026-01-01T00:00:00Z",
            "merge_commit_sha": sha,
        }

    def say(self, number, login, body):
        self.comments.append(
            {"id": next(self._ids), "issue": number, "user": login and {"login": login}, "body": body}
        )
        return self.comments[-1]

    def bodies(self, number, login=BOT):
        return [
            each["body"]
            for each in self.comments
            if (each["issue"], each["user"]) == (number, {"login": login})
        ]

    def _login(self, request):
        token = request.headers.get("authorization", "").removeprefix("Bearer ")
        if token not in LOGINS:
            raise HTTPException(401)
        if request.method != "GET" and token == "read-only-token":
            raise HTTPException(403)
        return LOGINS[token]

    async def _body(self, request):
        body = (await request.json())["body"]
        if len(body) > 65_536:
            raise HTTPException(422)
        return body

    async def _user(self, request):
        if self._login(request) == BOT:
            raise HTTPException(403)
        return JSONResponse({"login": self._login(request)})

    async def _pull(self, request):
        self._login(request)
        if request.path_params["number"] not in self.pulls:
            raise HTTPException(404)
        return JSONResponse(self.pulls[request.path_params["number"]])

    async def _compare(self, request):
        self._login(request)
        later = list(self.history.values())[list(self.history).index(request.path_params["sha"]) + 1 :]
        files = [{"filename": name} for names in later for name in names]
        return JSONResponse({"status": "ahead" if later else "identical", "files": files})

    async def _pulls_of_commit(self, request):
        self._login(request)
        return JSONResponse(
            [
                each
                for each in self.pulls.values()
                if each.get("merge_commit_sha") == request.path_params["sha"]
            ]
        )

    async def _comments(self, request):
        login, number = self._login(request), request.path_params["number"]
        if request.method == "POST":
            return JSONResponse(self.say(number, login, await self._body(request)), 201)
        size, page = (
            min(int(request.query_params.get("per_page", 30)), 100),
            int(request.query_params.get("page", 1)),
        )
        return JSONResponse(
            [each for each in self.comments if each["issue"] == number][(page - 1) * size : page * size]
        )

    async def _update(self, request):
        self._login(request)
        (comment,) = [each for each in self.comments if each["id"] == request.path_params["id"]]
        comment["body"] = await self._body(request)
        return JSONResponse(comment)
