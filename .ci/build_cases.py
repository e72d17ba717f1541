"""The main cases of a gated build, for .ci/platforms. They install the packed package from a local feed, on any SDK."""
import os, re, shutil, subprocess, tempfile, zipfile
from pathlib import Path

ASSETS = Path(__file__).resolve().parent.parent / "testassets"

# Over five steps, the bound of the first model is 1.08 and the witness of the second 1.17. The threshold lies between them.
GOOD, BAD = "tank/rnn4.onnx", "tank/rnn8.onnx"
THRESHOLD = "1.1"

# Paths below the project's folder, with the backslashes that Visual Studio writes.
MODEL, REFERENCE = r"my models\tank 1.onnx", r"last release\tank 1.onnx"
TRACES, FIRST_LOG, SECOND_LOG = r"test runs\**\*.csv", r"test runs\day 1\run a.csv", r"test runs\day 2\run b.csv"

GAIN = f'<RnnModel Include="{MODEL}" Horizon="5" MaxLipschitz="{THRESHOLD}" />'
SHIPPED = f"""{GAIN}
    <EmbeddedResource Include="{MODEL}" LogicalName="tank.onnx" />
    <Content Include="{MODEL}" CopyToOutputDirectory="PreserveNewest" Pack="true" PackagePath="models" />"""

# 1 January 2020, in seconds. Files get a time from before every build, so that only their content can show a change.
LONG_AGO = 1_577_836_800
# A build under Wine on a busy machine takes minutes, so only a hang reaches this many seconds.
TIMEOUT = 900

NUGET_CONFIG = """<configuration>
  <packageSources><clear /><add key="local" value="local feed" /></packageSources>
  <config><add key="globalPackagesFolder" value="package cache" /></config>
</configuration>
"""
# The framework is the SDK's own, so that a restore needs no package but ours.
PROJECT = """<Project Sdk="Microsoft.NET.Sdk">
  <PropertyGroup>
    <TargetFramework>net$(BundledNETCoreAppTargetFrameworkVersion)</TargetFramework>
    <NuGetAudit>false</NuGetAudit>
    <RunAnalyzers>false</RunAnalyzers>
    {properties}
  </PropertyGroup>
  <ItemGroup>
    <PackageReference Include="RnnSdp.Build" Version="{version}" PrivateAssets="all" />
    {items}
  </ItemGroup>
  <Target Name="ShowResults" AfterTargets="RnnSdpCertify">
    <Message Importance="High" Text="@(RnnSdpResult->'result: %(Verdict), cached: %(Cached)')" />
  </Target>
  {rest}
</Project>
"""


def require(condition, message):
    if not condition:
        raise AssertionError(message)


def run(command, folder, env):
    """The exit code, standard output and standard error."""
    # Files, since Wine's services would keep a pipe open.
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        process = subprocess.run(command, cwd=folder, env=env, timeout=TIMEOUT, stdin=subprocess.DEVNULL, stdout=out, stderr=err)
        out.seek(0)
        err.seek(0)
        return process.returncode, *(file.read().decode(errors="replace").replace("\r\n", "\n") for file in (out, err))


class Project:
    """A user's project. Its folder, its feed and its package cache all have a space in their paths."""

    def __init__(self, dotnet, env, package, scratch):
        self.dotnet = dotnet
        self.package = package
        self.folder = scratch / "Füllstand Regler"
        self.version = package.stem.removeprefix("RnnSdp.Build.")
        self.env = dict(env, DOTNET_NOLOGO="1", DOTNET_CLI_TELEMETRY_OPTOUT="1", DOTNET_CLI_UI_LANGUAGE="en")
        self.env.update(MSBUILDDISABLENODEREUSE="1", UseSharedCompilation="false")
        # This variable would override the cache of nuget.config, and could supply an older package of the same version.
        self.env.pop("NUGET_PACKAGES", None)
        (scratch / "local feed").mkdir(parents=True)
        shutil.copy(package, scratch / "local feed")
        (scratch / "nuget.config").write_text(NUGET_CONFIG)

    def reset(self):
        """Leaves only the good model, so that no case depends on another."""
        if self.folder.exists():
            shutil.rmtree(self.folder)
        self.put(GOOD, MODEL)

    def path(self, name):
        return self.folder / name.replace("\\", "/")

    def write(self, name, content):
        file = self.path(name)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
        os.utime(file, (LONG_AGO, LONG_AGO))

    def put(self, asset, name):
        self.write(name, (ASSETS / asset).read_bytes())

    def holds(self, name, asset):
        """Whether the file is the asset, or embeds it."""
        return (ASSETS / asset).read_bytes() in self.path(name).read_bytes()

    def declare(self, items, properties="", rest=""):
        text = PROJECT.format(version=self.version, items=items, properties=properties, rest=rest)
        self.path("Controller.csproj").write_text(text, "utf-8")

    def expect(self, command, findings=(), says="", **variables):
        """Runs dotnet, which must log exactly these diagnostics and match `says`, and must fail just if one is an error."""
        words = [*self.dotnet, *command.split(), "-tl:off", "-v:m"]
        code, out, err = run(words, self.folder, dict(self.env, **variables))
        log = out + err

        # The closing summary repeats the line of each diagnostic.
        lines = {line.strip() for line in log.splitlines()}
        found = [match[0] for line in lines if (match := re.search(r"(error|warning) [A-Z]+\d+|message RNN05\d+", line))]
        must_fail = any(finding.startswith("error") for finding in findings)
        require(sorted(found) == sorted(findings), f"`{command}` logged {found}, not {list(findings)}:\n{log}")
        require(code == (1 if must_fail else 0), f"`{command}` ended with exit code {code}:\n{log}")
        require(re.search(says, log), f"`{command}` did not say '{says}':\n{log}")


def passing(project):
    """a model under its threshold passes, and ONNX Runtime cross-checks it"""
    project.declare(GAIN)
    # A cross-check that cannot run would be the warning RNN0205.
    project.expect("build -o out", says=r"tank 1\.onnx is certified")
    require(project.path("out/Controller.dll").exists(), "there is no assembly")
    require("<svg" in project.path("obj/rnnsdp/tank 1.html").read_text("utf-8"), "the report has no chart")


def failing(project):
    """a model over its threshold fails at its item's line, before the compiler"""
    project.put(BAD, MODEL)
    project.declare(GAIN)
    project.expect("build", ["error RNN0001"], says=r"Controller\.csproj\(10,5\): error RNN0001")
    require(not list(project.folder.rglob("Controller.dll")), "the compiler ran")


def warning(project):
    """Severity=Warning passes with a warning, which -warnaserror raises"""
    project.put(BAD, MODEL)
    project.declare(GAIN, "<RnnSdpSeverity>Warning</RnnSdpSeverity>")
    project.expect("build -warnaserror", ["error RNN0001"])
    require(not list(project.folder.rglob("Controller.dll")), "the compiler ran")
    project.expect("build --no-restore", ["warning RNN0001"])


def rebuilding(project):
    """a rebuild uses the cache, until the model changes"""
    project.declare(SHIPPED)
    project.expect("build -o out", says="result: certified, cached: false")
    project.expect("build -o out --no-restore", says="result: certified, cached: true")
    project.put(BAD, MODEL)
    project.expect("build -o out --no-restore", ["error RNN0001"])

    # The project file stays as it is, so by timestamps MSBuild would keep the first model in both outputs.
    project.expect("build -o out --no-restore -p:RnnSdpSeverity=Warning", ["warning RNN0001"])
    require(project.holds("out/Controller.dll", BAD), "the assembly embeds the old model")
    require(project.holds(f"out/{MODEL}", BAD), "the output folder has the old model")


def traces(project):
    """Traces with backslashes, spaces and wildcards finds a log that is added"""
    project.write(FIRST_LOG, b"0.1,0.2,0.3\r\n0.3,0.2,0.1\r\n")
    project.declare(f'<RnnModel Include="{MODEL}" Traces="{TRACES}" Radius="0.01" MaxLipschitz="{THRESHOLD}" />')
    project.expect("build", says="result: certified, cached: false")
    project.write(SECOND_LOG, b"0.2,0.1,0.3\r\n0.1,0.1,0.1\r\n")
    project.expect("build --no-restore", says="result: certified, cached: false")
    require("run b.csv" in project.path("obj/rnnsdp/tank 1.html").read_text("utf-8"), "the report lacks the new log")


def deviation(project):
    """the deviation from a Reference with backslashes and spaces passes, until the reference changes"""
    project.write(FIRST_LOG, b"0.1,0.2,0.3\r\n0.3,0.2,0.1\r\n")
    project.put(GOOD, REFERENCE)
    # On Windows, this path begins with a drive.
    full_path = rf"$(MSBuildProjectDirectory)\{TRACES}"
    # Only rounding sets a model apart from its copy, and that stays below this threshold.
    project.declare(f'<RnnModel Include="{MODEL}" Reference="{REFERENCE}" Traces="{full_path}" MaxDeviation="0.001" />')
    project.expect("build", says="result: certified")
    project.put(BAD, REFERENCE)
    project.expect("build --no-restore", ["error RNN0001"])


def publishing(project):
    """publish ships the judged model, twice, and stops at a worse one even with --no-build"""
    project.declare(SHIPPED)
    project.expect("publish -o out", says="result: certified")
    require(project.holds("out/Controller.dll", GOOD), "the assembly lacks the model")

    # Older SDKs now make an item of the published copy, which has no settings.
    project.expect("publish -o out --no-restore", says="result: certified, cached: true")
    project.put(BAD, MODEL)
    project.expect("publish -o out --no-build", ["error RNN0001"])
    require(project.holds(f"out/{MODEL}", GOOD), "the publish folder lacks the judged model")


def packing(project):
    """pack ships the judged model, and stops at a worse one even with --no-build"""
    project.declare(SHIPPED)
    project.expect("pack -o out", says="result: certified")
    with zipfile.ZipFile(project.path("out/Controller.1.0.0.nupkg")) as package:
        models = [package.read(name) for name in package.namelist() if name.endswith(".onnx")]
    require(models == [(ASSETS / GOOD).read_bytes()], "the package does not hold just the judged model")
    project.put(BAD, MODEL)
    project.expect("pack -o again --no-build", ["error RNN0001"])
    require(not list(project.folder.glob("again/*.nupkg")), "a package was made")


def lost_thresholds(project):
    """a misspelled or misplaced threshold is found in an import that only MSBuild's private field shows"""
    project.write(r"build rules\gate.props", f"""<Project>
      <PropertyGroup><RnnSdpMaxLipshitz>{THRESHOLD}</RnnSdpMaxLipshitz></PropertyGroup>
      <ItemGroup><None Update="modles\\tank.onnx" MaxLipschitz="{THRESHOLD}" /></ItemGroup>
    </Project>""".encode())
    project.declare(GAIN, "<Rules>build rules</Rules>", r'<Import Project="$(Rules)\gate.props" />')
    project.expect("build", ["error RNN0101", "error RNN0502"], says=r"gate\.props\(2,\d+\): error RNN0101")


def other_items(project):
    """the private fields show an item of another type, and which targets have run"""
    project.declare(
        f'<Firmware Include="{MODEL}" Horizon="5" MaxLipschitz="{THRESHOLD}" />',
        rest='<Target Name="Add" BeforeTargets="RnnSdpCertify">'
        f'<ItemGroup><RnnModel Include="modles\\*.onnx" MaxLipschitz="{THRESHOLD}" /></ItemGroup></Target>')
    # If the target were not known to have run, its lost threshold would draw only a message.
    project.expect("build", ["warning RNN0503"], says="result: certified")


def in_other_process(project):
    """in another process the gate says so, and refuses a threshold that it cannot follow"""
    project.declare(f'<Firmware Include="{MODEL}" Horizon="5" MaxLipschitz="{THRESHOLD}" />')
    project.expect("restore")
    project.expect("msbuild -t:RnnSdpCertify", ["message RNN0505", "error RNN0502"], MSBUILDFORCEALLTASKSOUTOFPROC="1")


def without_private_fields(project):
    """where MSBuild lacks a private field the gate warns, and still judges an RnnModel"""
    project.put(BAD, MODEL)
    project.declare(GAIN, r"<_RnnSdpTask>$(MSBuildProjectDirectory)\obj\RnnSdp.Build.dll</_RnnSdpTask>")
    with zipfile.ZipFile(project.package) as package:
        task = package.read("tasks/RnnSdp.Build.dll")

    # No such MSBuild is known, so a copy of the task asks for the field by a wrong name.
    for field in ("_requestEntry", "_buildResult"):
        project.write("obj/RnnSdp.Build.dll", task.replace(field.encode("utf-16-le"), field.upper().encode("utf-16-le")))
        project.expect("build", ["warning RNN0505", "error RNN0001"])


def without_runtime(project):
    """without a .NET 10 runtime the build fails, and names the runtime"""
    project.declare(GAIN)
    project.expect("build", ["error RNN0901"], says=r"needs the \.NET 10 runtime")


CASES = [
    passing, failing, warning, rebuilding, traces, deviation, publishing, packing, lost_thresholds, other_items,
    in_other_process, without_private_fields,
]
