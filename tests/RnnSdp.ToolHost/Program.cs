using System.Reflection;

// Each line of standard input is a folder and the tool's arguments, with a NUL between them. After each command, both outputs get
// a NUL and a line with the exit code. The process ends with its input.
var toolMain = Assembly.Load("RnnSdp.Cli").EntryPoint!.CreateDelegate<Func<string[], int>>();
while (Console.In.ReadLine() is { } request)
{
    string[] words = request.Split('\0');
    Directory.SetCurrentDirectory(words[0]);
    int exitCode = toolMain(words[1..]);

    // The test is about to delete its folder.
    Directory.SetCurrentDirectory(AppContext.BaseDirectory);
    Console.Out.Write($"\0{exitCode}\n");
    Console.Error.Write($"\0{exitCode}\n");
}
