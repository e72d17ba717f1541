using System.Security.Cryptography;
using System.Text;
using RnnSdp.Configuration;
using RnnSdp.Core;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker.Quick;
using RnnSdp.Core.Traces.Checker.Tight;
using RnnSdp.Core.Witnesses;
using RnnSdp.Diagnostics;
using RnnSdp.Files;
using RnnSdp.Onnx.Runtime;
using RnnSdp.Questions;
using RnnSdp.Verdicts;

namespace RnnSdp.Cli;

/// <summary>
/// Keeps proven results under a hash of the content of model and traces, the assumptions, the tolerance and the tool's code.
/// The threshold counts only for a bound around recorded runs that was tightened to meet it. An entry ends in a checksum over its
/// key and its content; one that does not fit is gathered again.
/// </summary>
internal sealed class EvidenceCache(string folder) : IEvidenceCache
{
    private const string Extension = ".solve";
    private const int MostEntries = 200;

    public bool WasHit { get; private set; }

    public static bool MayKeep(Evidence evidence) =>
        evidence is { Outcome: { Bound: not null, Overrun: null }, RanOutOfTime: false };

    public Evidence GetOrGather(Subject subject, Job job, Func<Evidence> gather)
    {
        List<Setting> counted = [.. Settings.Assumptions, Setting.Tolerance];
        if (subject.Recording is not null)
        {
            // These two decide which runs get the tight pass.
            counted.AddRange(job.TakesShortcuts ? [Setting.TimeLimit] : [Setting.TimeLimit, Setting.MaxLipschitz]);
        }

        var settings = counted.Select(subject.Settings.Text);
        string?[] parts =
        [
            Product.Fingerprint, subject.Model.Identity.Hash, subject.Recording?.Traces.Hash, $"{job.TakesShortcuts}",
            $"{subject.Settings.PrefersWindow}", .. settings,
        ];
        byte[] key = SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\0', parts)));
        string path = Path.Combine(folder, Convert.ToHexStringLower(key, 0, 16) + Extension);
        if (Load(path, key) is { } kept)
        {
            WasHit = true;
            return kept;
        }

        WasHit = false;
        var evidence = gather();
        if (MayKeep(evidence))
        {
            Store(path, key, evidence);
        }

        return evidence;
    }

    private static Evidence? Load(string path, byte[] key)
    {
        try
        {
            byte[] bytes = File.Exists(path) ? File.ReadAllBytes(path) : [];
            int length = bytes.Length - SHA256.HashSizeInBytes;
            return length > 0 && Checksum(key, bytes.AsSpan(0, length)).SequenceEqual(bytes.AsSpan(length))
                ? Read(new(new MemoryStream(bytes)))
                : null;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    private static byte[] Checksum(byte[] key, ReadOnlySpan<byte> content) => HMACSHA256.HashData(key, content);

    private static void Write(BinaryWriter writer, Evidence evidence)
    {
        void Row(params double[] values) => List(values, writer.Write);
        void List<T>(IReadOnlyList<T> items, Action<T> write)
        {
            writer.Write(items.Count);
            foreach (var item in items)
            {
                write(item);
            }
        }

        var (outcome, search) = (evidence.Outcome, evidence.Search!);
        Row((int)outcome.Stop, outcome.OptimumAtLeast, evidence.StateMayLeaveRange ? 1 : 0, search.TinyGain ?? -1);
        Row(outcome.GainOfUnproven is { } unproven ? [unproven] : []);
        writer.Write(outcome.TookShortcut);
        writer.Write(evidence.UndefinedNode ?? "");
        List(outcome.Curve, point => Row(point.Step, point.Upper));
        List([.. outcome.Runs], run => Row([run.Key, run.Value.Proof is QuickProof ? 1 : 0, .. run.Value.Gains]));
        List(search.Along, gain => Row(gain.At.Run, gain.At.Step, gain.Gain));
        List(evidence.Steps, step => Row(step.First, step.Last ?? 0, step.Upper));
        Row(outcome.Bound?.Shares is { } shares ? [shares.State, .. shares.Inputs] : []);
        List(search.Steps, step => Row(step.Step, step.Gain));
        List<Witness>(search.Best is { } best ? [best] : [], witness =>
        {
            double[] origin = witness.Origin is { } at ? [at.Run, at.Skipped, at.Size] : [];
            Row([witness.Gain, witness.StateShare, .. origin]);
            Row(witness.InputShares);
            List([witness.First, witness.Second], run =>
            {
                Row(run.InitialState);
                List(run.Inputs, Row);
                List(run.Outputs, Row);
            });
        });
        List([evidence.CrossCheck, evidence.Replay], result => List<RuntimeResult>(result is null ? [] : [result], known =>
        {
            writer.Write((int)known.Agreement);
            writer.Write(known.Reason);
        }));
    }

    private static Evidence Read(BinaryReader reader)
    {
        double[] Row() => List(reader.ReadDouble);
        T[] List<T>(Func<T> read) => [.. Enumerable.Range(0, reader.ReadInt32()).Select(_ => read())];

        double[] head = Row();
        double? gainOfUnproven = Row() is [var unproven] ? unproven : null;
        var (tookShortcut, undefined) = (reader.ReadBoolean(), reader.ReadString());
        (int, double)[] curve = [.. List(Row).Select(row => ((int)row[0], row[1]))];
        var runBounds = List(Row)
            .ToDictionary(row => (int)row[0], row => new RunBound(EmptyProof(isQuick: row[1] == 1), row[2..]));
        (RunStep, double)[] along = [.. List(Row).Select(row => (new RunStep((int)row[0], (int)row[1]), row[2]))];
        StepBound[] bounds = [.. List(Row).Select(row => new StepBound((int)row[0], row[1] == 0 ? null : (int)row[1], row[2]))];
        var bound = new ProvenBound(bounds) { Shares = Row() is [var state, .. var inputs] ? new(state, inputs) : null };
        (int, double)[] gains = [.. List(Row).Select(row => ((int)row[0], row[1]))];
        var best = List(() =>
        {
            var (figures, shares, runs) = (Row(), Row(), List(() => new Run(Row(), List(Row), List(Row))));
            return new Witness(figures[0], runs[0], runs[1], figures[1], shares)
            {
                Origin = figures is [_, _, var run, var skipped, var size] ? new((int)run, (int)skipped, size) : null,
            };
        });
        var runtime = List(
            () => List(() => new RuntimeResult((Agreement)reader.ReadInt32(), reader.ReadString())).SingleOrDefault());
        var outcome = new Outcome((StopReason)head[0], Proof: null, bound)
        {
            OptimumAtLeast = head[1],
            TookShortcut = tookShortcut,
            Curve = curve,
            Runs = new SortedList<int, RunBound>(runBounds),
            GainOfUnproven = gainOfUnproven,
        };
        return new(outcome, new(best.SingleOrDefault(), gains) { Along = along, TinyGain = head[3] < 0 ? null : head[3] })
        {
            StateMayLeaveRange = head[2] != 0,
            UndefinedNode = undefined is "" ? null : undefined,
            CrossCheck = runtime[0],
            Replay = runtime[1],
        };
    }

    /// <summary>The cache keeps which pass has proven a run, but not the proof.</summary>
    private static RunProof EmptyProof(bool isQuick) => isQuick ? new QuickProof(0) : new TightProof(new(0, 0, false), []);

    private void Store(string path, byte[] key, Evidence evidence)
    {
        using var content = new MemoryStream();
        using var writer = new BinaryWriter(content);
        Write(writer, evidence);
        writer.Write(Checksum(key, content.ToArray()));
        try
        {
            AtomicFile.Write(path, content.ToArray());
            var entries = new DirectoryInfo(folder).GetFiles(new string('?', 32) + Extension);
            foreach (var old in entries.OrderByDescending(file => file.LastWriteTimeUtc).Skip(MostEntries))
            {
                old.Delete();
            }
        }
        catch (Exception e) when (e is GateException or IOException or UnauthorizedAccessException)
        {
            // The result stands without the cache; the next run solves again.
        }
    }
}
