using RnnSdp.Configuration;
using RnnSdp.Diagnostics;

namespace RnnSdp.Cli;

internal enum Command
{
    Certify,
    Check,
    Inspect,
}

/// <summary>
/// A command line, split into its parts. The values of settings are left to the one parser that all spellings share,
/// so little remains for a library to do, and System.CommandLine would add 20 ms to every run.
/// </summary>
internal sealed class Arguments
{
    private static readonly string[] Commands = ["certify", "check", "inspect"];
    private static readonly string[] Flags = [.. Names.Settings, "Sarif", "Report", "Witness", "Cache", "Json"];

    /// <summary>The words that are no flags: the command, the model and, for <c>check</c>, the certificate.</summary>
    private readonly List<string> operands = [];
    private readonly Dictionary<string, string> values = [];

    public Command Command { get; private set; }

    public string Model => operands[1];

    /// <summary>The certificate that <c>check</c> reads.</summary>
    public string Certificate => operands[2];

    public string? Sarif => values.GetValueOrDefault(nameof(Sarif));

    public string? Report => values.GetValueOrDefault(nameof(Report));

    public string? Witness => values.GetValueOrDefault(nameof(Witness));

    public string? Cache => values.GetValueOrDefault(nameof(Cache));

    /// <summary>The flags that are settings of the gate, with their values still as text.</summary>
    public List<(string Name, string Value)> Settings { get; } = [];

    /// <exception cref="GateException">The command line is wrong.</exception>
    public static Arguments Parse(string[] words)
    {
        var result = new Arguments();
        var remaining = new Queue<string>(words);
        while (remaining.TryDequeue(out string? word))
        {
            if (word == "--")
            {
                result.operands.AddRange(remaining);
                break;
            }

            // The word --json is skipped here. Program looks for it first, so that a wrong command line is reported as JSON too.
            bool isFlag = word.Length > 1 && word.StartsWith('-');
            if (!isFlag)
            {
                result.operands.Add(word);
            }
            else if (!word.Equals("--json", StringComparison.OrdinalIgnoreCase))
            {
                result.ReadFlag(word, remaining);
            }
        }

        result.RequireCommand();
        return result;
    }

    private static GateException Wrong(string message) => new(Ids.BadCommand, $"{message} See rnnsdp --help.");

    /// <summary>Reads <c>--name=value</c>, or <c>--name</c> and then its value from the next word.</summary>
    private void ReadFlag(string word, Queue<string> remaining)
    {
        if (word.Split('=', 2) is [var flag, var value])
        {
            Add(flag, value);
            return;
        }

        // A value may start with one hyphen, as in --input-range -1:1.
        bool hasValue = remaining.TryPeek(out string? next) && !next.StartsWith("--", StringComparison.Ordinal);
        Add(word, hasValue ? remaining.Dequeue() : null);
    }

    private void Add(string flag, string? value)
    {
        int index = Names.Find(flag, Flags);
        if (index < 0)
        {
            string hint = Names.Suggest(flag, Flags) is { } meant
                ? $"Did you mean --{Names.Kebab(meant)}?"
                : "See rnnsdp --help.";
            throw new GateException(Ids.UnknownSetting, $"{Figures.Quote(flag)} is not a setting or an option. {hint}");
        }

        if (Flags[index] == "Json")
        {
            throw Wrong("Write --json just so, with no value.");
        }

        // An unset shell variable must not turn a gate into a measurement.
        if (string.IsNullOrWhiteSpace(value))
        {
            throw Wrong($"{flag} needs a value.");
        }

        if (!values.TryAdd(Flags[index], value) && values[Flags[index]] != value)
        {
            throw Wrong($"{flag} is given twice, with different values.");
        }

        // Flags lists the gate's settings first, and then the options of the tool itself.
        if (index < Names.Settings.Length)
        {
            Settings.Add((Flags[index], value));
        }
    }

    private void RequireCommand()
    {
        string word = operands.FirstOrDefault("");
        int index = Names.Find(word, Commands);
        if (index < 0)
        {
            string hint = Names.Suggest(word, Commands) is { } meant
                ? $"Did you mean {meant}?"
                : "The commands are certify, check and inspect.";
            throw Wrong($"{Figures.Quote(word)} is not a command. {hint}");
        }

        // The names in Commands are in the order of the enum.
        Command = (Command)index;
        int operandCount = Command == Command.Check ? 3 : 2;
        if (operands.Count != operandCount || operands.Contains(""))
        {
            string wanted = Command == Command.Check ? "a model and a certificate" : "one model";
            string given = string.Join(", ", operands.Skip(1).Select(Figures.Quote).DefaultIfEmpty("nothing"));
            throw Wrong($"{Commands[index]} takes {wanted}, but was given {given}.");
        }

        // These are names of flags. Certificate here means --certificate, and not the operand of check.
        string[] unused = Command switch
        {
            Command.Check => [nameof(Certificate), nameof(Cache)],
            Command.Inspect => [nameof(Certificate), nameof(Cache), nameof(Sarif), nameof(Report), nameof(Witness)],
            _ => [],
        };
        if (Array.Find(unused, values.ContainsKey) is { } name)
        {
            throw Wrong($"--{Names.Kebab(name)} does not go with {Commands[index]}.");
        }
    }
}
